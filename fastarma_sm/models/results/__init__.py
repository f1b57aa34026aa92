"""What the results of every family share: labels, lazy members, predictions and plots."""
