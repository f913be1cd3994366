"""Price files and trade sheets: what they ask for, its prices, and the tables of those."""
