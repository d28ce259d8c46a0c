"""The clock, the limits, the warm-up, the score and the `Result`."""
