app_name: hsigraph
header: ""
footer: ""
template: |
  hsigraph turns a hyperspectral image into a map of its materials, without training labels.

  Usage
    hsigraph                                    the default method on Indian Pines, offline
    hsigraph scene=salinas_a method=dlss        a public scene, scored against its truth
    hsigraph "flight 3.hdr" n_clusters=8        your own file: ENVI, TIFF, NetCDF, MATLAB, CSV and more
    hsigraph "scene/B*.tif"                     a file for each band, by a pattern or a folder
    hsigraph view outputs/DATE/TIME             name and correct a map in the browser; or view FILE
    hsigraph check outputs/DATE/TIME n=200      random points to answer, then accuracy and areas
    hsigraph line*.hdr n_clusters=8             many files, or a list of them, to one legend
    hsigraph cube.tif method=unmix n_clusters=5   fractions of 5 materials; or method.endmembers=FILE
    hsigraph info cube.tif                      what a file holds, and how it is read
    hsigraph doctor                             what this machine can run, checked by running it
    hsigraph cube.mat truth=gt.mat device=cuda
    hsigraph -m method=dl,dlss seed=0,1,2       every combination
    hsigraph experiment=spectral launcher=joblib   a paper's table; launcher=slurm on a cluster
    hsigraph summarize multirun/NAME            rebuild a sweep's table
    hsigraph method=active_dlss --cfg job       list a method's settings; set one as method.n_queries=20

  Settings
    n_clusters=N|auto      by default the truth's count, or auto without a truth
    truth=FILE             a map of class ids (0: unlabelled), or polygons, to score against
    device=auto|cpu|cuda|cuda:N
    seed=N
    model=model.npz        apply the model that an earlier run of method=auto or unmix saved
    preprocess=continuum|snv|derivative
    library=FILE           suggest names for the clusters, from a spectral library
    polygons=true          also write a GeoPackage; min_area=N sieves specks
    restore=apgl           inpaint a damaged cube first
    crop=[ROW0,ROW1,COL0,COL1]
    bands=0-99,120  wavelengths=400-1340  mask=FILE  no_data=VALUE  band_axis=0
    calibrate=true         use the white and dark references beside a capture, or white=FILE dark=FILE
    variable=NAME          which array of the file is the cube (truth_variable: the truth)
    hydra.run.dir=FOLDER   where results go; by default outputs/DATE/TIME

  Choices
  $APP_CONFIG_GROUPS
  Public scenes are looked up in $$HSIGRAPH_DATA, then in the cache, then downloaded.
  --hydra-help lists Hydra's own flags.
