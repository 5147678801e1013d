"""Figures on several guides, under zero forcing."""
