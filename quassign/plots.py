"""Plots of a search and of its answer; see docs/python.md."""

from solver_core.plots import plot_convergence, plot_layout, plot_tradeoff, save_plot

__all__ = ["plot_convergence", "plot_layout", "plot_tradeoff", "save_plot"]
