"""What a caller left open about a sensor of velocity or acceleration: calibration and weight."""
