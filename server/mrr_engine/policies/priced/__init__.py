"""mrr-priced: each packet bids what the cell would lose if it waited."""
