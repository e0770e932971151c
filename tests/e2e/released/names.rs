//! Every name that the release exported, besides those in `shapes`.

#![allow(unused_imports, reason = "that they resolve is the test")]

use orebody_analysis::advice::Prospect as _;
use orebody_analysis::compare::tables::{
    ABOUT_COUNTS as _, ABOUT_INDEX as _, ABOUT_LEVELS as _, ABOUT_SPEED as _, Rows as _, levels as _,
    restarts as _, results as _, standings as _,
};
use orebody_analysis::compare::{ENOUGH_TRIALS as _, FEWEST_TRIALS as _, NoBaseline as _};
use orebody_analysis::figures::{
    NONE as _, counted as _, listed as _, significant as _, time as _, time_unit as _,
};
use orebody_analysis::page::html as _;
use orebody_analysis::progress::cumulative_index as _;
use orebody_analysis::restarts::{
    Curve as _, Pace as _, RELIABLE_QUANTILES as _, Sample as _, Speed as _, integrated_pp as _,
    percentiles as _,
};
use orebody_analysis::statistics::{deviation as _, margin as _, mean as _, quantile as _, t_test as _};
use orebody_analysis::study::{BATCH_MARK as _, Reader as _, Trial as _};
use orebody_dashboard::{BindError as _, Dashboard as _, report as _};
use orebody_formats::dakota::{parameters as _, results as _};
use orebody_formats::lines::{LONGEST_LINE as _, Lines as _, quote as _};
use orebody_formats::nomad::{coordinates as _, values as _};
use orebody_formats::number::{is_attempt as _, parse as _, parse_bytes as _};
use orebody_formats::pest::control::OpenExternal as _;
use orebody_formats::pest::instructions::Instructions as _;
use orebody_formats::pest::template::{EXACT_WIDTH as _, fit as _};
use orebody_formats::table::{
    Cell as _, LONGEST_ROW as _, Names as _, Row as _, Table as _, read_column as _, spreadsheet_text as _,
};
use orebody_formats::terrain::read as _;
use orebody_formats::text::{
    byte_stream as _, decode as _, decode_piece as _, excerpt as _, is_decodable as _,
};
use orebody_master::http::{
    Request as _, Response as _, StatusCode as _, header as _, response as _, serve as _, text as _,
};
use orebody_master::{
    Client as _, DATABASE_FILE as _, DEFAULT_HEARTBEAT_LIMIT as _, Listen as _, Master as _,
    MetricsError as _, Registry as _, Stamp as _,
};
use orebody_models::{
    ReadFile as _, check_files as _, constraints as _, describe as _, file_options as _, names as _,
    pictures as _, simulator as _,
};
use orebody_proto::{
    CHUNK_BYTES as _, Connection as _, DESCRIPTORS as _, MAX_MESSAGE_BYTES as _, PROTOCOL as _,
    describe_status as _, dial as _, heartbeat_interval as _, is_broken_connection as _, named_numbers as _,
    outputs_from as _, read_chunks as _,
};
use orebody_search::landscape::{Landscape as _, cross_validate as _, spread as _};
use orebody_search::manual::{page as _, pages as _};
use orebody_search::{
    Estimate as _, Precheck as _, Search as _, Tally as _, budget_warning as _, check_options as _,
    strategy_names as _, uses_cheap_model as _,
};
use orebody_shared::access::{
    CLIENT_FILE as _, SERVER_NAME as _, Secret as _, WORKER_FILE as _, host_name as _,
};
use orebody_shared::catalog::{Catalog as _, ReadFile as _};
use orebody_shared::job::limits::{
    DEEPEST_EXPRESSION as _, LARGEST_BATCH as _, LARGEST_INTEGER as _, LARGEST_JOB_FILE as _,
    LARGEST_TEMPLATE as _, LONGEST_CONSTRAINTS as _, LONGEST_DURATION_YEARS as _, LONGEST_EXPRESSION as _,
    LONGEST_NAME as _, LONGEST_RUN_NAME as _, MOST_CHOICES as _, MOST_CHOICES_IN_ALL as _,
    MOST_CONSTRAINTS as _, MOST_EVALUATIONS as _, MOST_FILES as _, MOST_OUTPUT_RULES as _, MOST_ROWS as _,
    MOST_VARIABLES as _,
};
use orebody_shared::job::{
    Folder as _, JobError as _, JobFiles as _, Options as _, SCHEMA as _, STARTER as _, from_pest as _,
    is_contained as _, load as _, select as _,
};
use orebody_shared::outcome::{DEFAULT_OUTPUT as _, Outputs as _};
use orebody_shared::placeholders::Filler as _;
use orebody_shared::scoring::{Scorer as _, ScoringError as _};
use orebody_shared::space::{Element as _, Point as _, Space as _};
use orebody_shared::suggest::{closest as _, help as _};
use orebody_worker::simulation::{
    CacheWriter as _, FileCache as _, Runner as _, command_line as _, supervise_if_asked as _,
};
use orebody_worker::work as _;
