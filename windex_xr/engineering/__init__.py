"""From return levels to design figures: heights, averaging periods, classes, sectors."""
