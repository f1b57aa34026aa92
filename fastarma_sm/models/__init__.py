"""The model and results classes, which are thin adapters to statsmodels' own.

Each family of models has a folder. ``results`` holds what their results share, ``seasonal`` holds
the results of a seasonal adjustment, and ``plugin`` lets the fast method run inside statsmodels'
classes. The computing is done in the layers that this one imports.
"""
