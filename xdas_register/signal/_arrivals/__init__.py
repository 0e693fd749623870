"""The arrival tracker: first arrivals on a plain array of neighbouring traces. Times are in samples throughout.

``picker`` runs the stages in order: ``band`` finds the signal's period, ``tracking`` follows the first event that beats
chance across the ``scan`` of local slant stacks, ``wavelet`` tells an impulse from a zero-phase pulse, and ``timing``
reads the time of arrival to a fraction of a sample.
"""
