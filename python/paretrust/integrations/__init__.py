"""paretrust inside other libraries: `optuna.ParetrustSampler` and `scipy.paretrust_method`."""
