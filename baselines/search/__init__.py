"""An anytime search: ruin and recreate with exact headings, annealed, within a population."""
