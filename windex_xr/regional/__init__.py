"""Regional frequency analysis by L-moments and the index-flood method."""
