"""What every heuristic works on: cost tables, labelled tours, insertion, headings and the router."""
