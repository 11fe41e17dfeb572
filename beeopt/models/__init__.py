"""Models of a simulator, over arrays: fitted, then asked. They know no optimizer and no study.

Equation and algorithm numbers are those of Rasmussen and Williams (2006), "Gaussian processes
for machine learning".
"""
