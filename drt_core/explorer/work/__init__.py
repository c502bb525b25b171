"""The explorer's work: from what the reader has asked for, to the solutions that are at hand.

`wanted.py` lists the requests that some settings need, and `scheduler.py` gives those that are not
yet in `solutions.py` to its workers. What is at hand makes a `Scene`, which is all that the drawing
and the sentences see.
"""
