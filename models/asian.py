"""The price of an Asian call option, whose payoff depends on the average of monthly share prices."""

import numpy as np

SPOT = STRIKE = 100.0
RATE = 0.05
VOLATILITY = 0.3
YEARS = 1.0
FIXINGS = 12


def log_growth(n):
    step = YEARS / FIXINGS
    shocks = np.random.standard_normal((n, FIXINGS))
    return np.cumsum((RATE - VOLATILITY**2 / 2) * step + VOLATILITY * np.sqrt(step) * shocks, axis=1)


def discounted_payoff(average):
    return np.exp(-RATE * YEARS) * np.maximum(average - STRIKE, 0)


def asian(n):
    return {"price": discounted_payoff(SPOT * np.exp(log_growth(n)).mean(axis=1))}


def geometric(n):
    """The same option on the geometric average. Its price has a formula: 8.024703 for these constants."""
    return {"price": discounted_payoff(SPOT * np.exp(log_growth(n).mean(axis=1)))}
