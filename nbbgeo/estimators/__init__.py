"""The scikit-learn faces of the library: validate, settle every "auto", assemble."""
