$ns_ at 0.00 "$node_(1) setdest 6.28 5.93 0"
$ns_ at 0.00 "$node_(2) setdest 5.94 2.06 2.5"
$ns_ at 1.50 "$node_(0) setdest 2.86 4.35 1.3"
$ns_ at 1.96 "$node_(1) setdest 11.49 0.34 0"
$ns_ at 5.67 "$node_(2) setdest 10.26 3.37 2.5"
$ns_ at 7.90 "$node_(1) setdest 3.23 4.76 2.5"
$ns_ at 8.00 "$node_(0) setdest 5.69 4.65 2.5"
$ns_ at 9.07 "$node_(0) setdest 10.05 2.07 0.7"
$ns_ at 10.12 "$node_(2) setdest 6.41 3.26 0.7"
$ns_ at 11.23 "$node_(0) setdest 8.61 4.33 2.5"
$ns_ at 13.18 "$node_(1) setdest 11.05 3.16 2.5"
$ns_ at 15.08 "$node_(0) setdest 7.67 1.20 0.7"
$ns_ at 16.54 "$node_(2) setdest 8.18 7.43 1.3"
$ns_ at 16.85 "$node_(1) setdest 11.23 7.03 0"
$node_(0) set X_ 5.37
$node_(0) set Y_ 1.30
$node_(0) set Z_ 0.00
$node_(1) set X_ 6.89
$node_(1) set Y_ 7.72
$node_(1) set Z_ 0.00
$node_(2) set X_ 7.24
$node_(2) set Y_ 4.55
$node_(2) set Z_ 0.00
