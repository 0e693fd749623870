"""The arrival tracker: first arrivals on a plain array of neighbouring traces. Times are in samples throughout.

``picker`` is the way in. ``band`` finds the signal's period, and ``opening`` the sample at which each row goes live.
``timing`` runs one pass in that band:

1. ``grid`` thins the panel, and ``scan`` scores how energy rises on it, on local slant stacks or single traces.
2. ``search`` finds the best curve through the scan (``paths``) and tests it against chance. ``tracking`` repeats that
   until it has the first wave, with what ``events`` and ``casing`` say of each find.
3. ``strip`` cuts the pulses out, and ``alignment`` lines them up. ``wavelet`` tells an impulse from a zero-phase
   wavelet, and finds the centre of the latter; ``onsets`` reads the former. ``quality`` says how far to trust each.
"""
