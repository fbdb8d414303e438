"""From a series to its extremes: block maxima and storm peaks."""
