"""paretrust inside other libraries: the modules `optuna`, `scipy`, `openmdao` and `gest`."""
