"""From a regulations file and a run to a stock and its fisheries."""
