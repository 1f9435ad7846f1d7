"""The models of demand. interface.py says what the planner and the backtest need of one."""
