"""What a VSP says of the rock: times and depths, velocities, Q, and ties to logs."""
