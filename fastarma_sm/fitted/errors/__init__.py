"""One model of a fit's errors, from which quantiles, paths and p-values all come.

An innovation is its scale times a standardised error. The scale is the product of a level that
follows the recent errors (`garch`) and a factor for the phase in each season (`seasons`), and
further ahead it also follows the recent errors of whole cycles (`cycle`). The
distribution of the standardised errors is their own, blended with Student's t (`shape`). The method
is filtered historical simulation. Each part is kept only if the data support it.
"""
