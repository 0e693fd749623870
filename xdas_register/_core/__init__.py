"""The gather model, steps, results, units, checks, files and progress: what everything else stands on."""
