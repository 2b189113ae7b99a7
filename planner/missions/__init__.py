"""From a plan to a flight: waypoints, take-off and landing, steering, and the mission's items."""
