"""From bytes to text, and from its cells to numbers and dates.

chardet tells a file's encoding, and pandas cuts a table and parses its numbers. The rest is here
because dateutil and pandas read `UTC+2` with the wrong sign, pandas rounds decimal nanoseconds and
is slow on dates, and `csv.Sniffer` is misled by decimal commas.
"""
