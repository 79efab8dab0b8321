"""The searches behind `worst` and `protect`, written against the operator interface alone."""
