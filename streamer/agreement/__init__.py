"""Does a test system agree with a reference? Offline only: the live service imports none of this.

`paired` studies a table of values and `study` a manifest of recordings. Differences are test minus reference.
"""
