"""The rules of window frames and glazing: cavities, corners and gaps of gas."""
