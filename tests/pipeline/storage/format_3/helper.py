VOL = 0.2
