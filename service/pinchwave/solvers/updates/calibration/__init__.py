"""The hardware's index, gain and element offsets, from the SNRs that users measured."""
