"""The time axis: how labels are read as times, which grid they lie on, and what comes next.

These terms are used throughout:

- *Labels* are what the user's index holds. *Times* are the labels read as dates or as whole
  numbers, and a *notation* says how the labels were written.
- A *grid* is a regular sequence of times. Its *steps* are numbered consecutively.
- A step is *closed* if the series never has a value at that point of the week or year, as at
  weekends. *Slots* number the open steps alone.
- An *absent* time is a slot without a row, and a *gap* is a row whose value is NaN.
- The *fill* of a grid is the share of its slots, from the first row to the last, that have a row.
- An index *states its step* if it is a range, a run of periods, or dates with a pandas frequency.
"""
