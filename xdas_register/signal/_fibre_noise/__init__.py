"""The noise that fibre and its interrogator add: common mode, spikes, fading, and the ringing of loose cable."""
