name: jasper_ridge
