"""Plans as missions for autopilots, maps and spreadsheets."""
