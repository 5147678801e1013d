"""The four experiments of Asaad, Ouyang, Bereyhi and Ding, run as one study."""
