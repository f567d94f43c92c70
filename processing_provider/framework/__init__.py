"""What every toolbox algorithm stands on. It knows no layer format and no method."""
