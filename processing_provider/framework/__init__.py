"""What every toolbox algorithm stands on. It knows no method."""
