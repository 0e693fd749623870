"""Places that a fibre's own record gives away: junctions, turnarounds and sources."""
