"""Matching the channels of two gathers that lie side by side, and what follows from the match.

``register`` first brings both gathers to the same shots, quantity and frequencies (``pairing``, ``spectra``). Then:

The model
    is a line from the labels of one gather to those of the other, along which their traces correlate. RANSAC finds it
    roughly on the correlation ridge (``correlation``, ``line_search``), and least squares refines it (``local_misfit``,
    ``weighting``, ``equations``, ``least_squares``). It may be cut into pieces (``segmentation``, ``joints``,
    ``piecewise``). ``published`` is another way to the same line.
The tests against chance
    are in ``chance``. ``matching`` searches and applies them; ``doubts`` warns of what passes only narrowly.
The error
    is a jackknife, in ``uncertainty``.

``reporting`` turns the match into the ``result``, which ``pitch`` and ``combining`` use.
"""
