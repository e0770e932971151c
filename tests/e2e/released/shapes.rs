//! Every field of the release's open structs, and every variant of its enums.
//!
//! One more or one fewer breaks a program's literals and matches, and this file with them.

use orebody_analysis as analysis;
use orebody_dashboard as dashboard;
use orebody_formats as formats;
use orebody_master as master;
use orebody_models as models;
use orebody_proto as proto;
use orebody_proto::v1;
use orebody_search as search;
use orebody_shared as shared;
use orebody_worker as worker;

macro_rules! structs {
    ($($name:path { $($field:ident),* })*) => {
        const _: () = { $(let _ = |$name { $($field: _),* }| ();)* };
    };
}

macro_rules! enums {
    ($($name:ty { $($variant:ident $(($($item:pat),*))? $({ $($field:ident),* })?),* })*) => {$(
        const _: () = {
            type Enum = $name;
            let _ = |value: Enum| match value {
                $(Enum::$variant $(($($item),*))? $({ $($field: _),* })? => (),)*

        }; };
    )*};
}

structs! {
    shared::access::Access { address, certificate, token }
    shared::access::AccessSource { path, address }
    shared::catalog::Description { variables, outputs }
    shared::catalog::OptionError { key, message, help }
    shared::outcome::Failure { kind, message }
    shared::outcome::Score { loss, constraints }
    shared::variable::Variable { name, domain, count, roundings, tie }
    shared::variable::Tie { to, factor }
    shared::job::Conversion { job, observations, left_out }
    shared::job::Job { name, goal, objective, constraints, variables, simulation, policy, search, cheap }
    shared::job::CheapSimulation { simulation, policy }
    shared::job::Observed { output, value, weight }
    shared::job::Simulation { program, files, templates, instructions, env, outputs }
    shared::job::JobFile { path, hash, size, executable }
    shared::job::OutputRule { file, reader }
    shared::job::Policy { timeout, retries, keep, collect, slots, tags, duplicate_stragglers,
        max_lost_workers }
    shared::job::SearchSettings { strategy, options, evaluations, batch, seed, time, target, give_up_after,
        noisy }
    shared::job::GivenPoint { point, outputs }
    shared::job::JobSource { text, file_name, default_name, overrides }
    shared::job::LoadedJob { job, given, warnings, sources }
    formats::pest::template::Field { name, bytes }
    formats::pest::template::Template { body, fields }
    formats::pest::control::Control { mode, parameters, observations, commands, templates, instructions,
        correlated_groups, other_sections, options }
    formats::pest::control::Parameter { name, transform, value, lower, upper, scale, offset }
    formats::pest::control::Observation { name, value, weight, group }
    formats::pest::control::ControlError { line, problem }
    formats::pest::instructions::SyntaxError { line, problem }
    formats::pest::instructions::ReadError { observation, instruction, instruction_line, output_line,
        output_text, problem }
    formats::terrain::Elevations { counts, origin, cell, heights }
    search::findings::Stopping { restarts, miss_probability }
    search::findings::LocalMinimum { trial, unit, loss, feasible, searches }
    search::findings::LevelSet { boxes, quantile, probability, iterations, points }
    search::findings::KeptBox { low, high, volume, best }
    search::findings::Replicated { unit, mean_loss, feasible, replications }
    search::Setup { strategy, options, space, budget, batch, seed, constraints, precheck, noisy }
    search::Told { decision, observation }
    search::Trial { unit, proposed_in, told }
    search::Proposal { unit }
    search::Decision { answer, state, findings, cheap, guidance }
    search::landscape::Data { axes, units, values, noisy }
    search::manual::StrategyPage { name, summary, options }
    search::manual::OptionLine { name, default, default_rule, accepts, about }
    search::Guidance { verdict, correlation, pairs }
    search::Cost { timings, least, typical }
    analysis::rubric::Rubric { methods, choice }
    analysis::rubric::Forecast { method, strategy, evaluations, improvement, adjusted_improvement,
        extrapolated }
    analysis::statistics::TTest { verdict, t, degrees_of_freedom, p }
    analysis::advice::Conditions { kind, variables, points, slots, evaluation_seconds, seconds, budget }
    analysis::advice::Advice { choice, reasons, warnings, conditions, prospects, rubric }
    analysis::compare::Settings { baseline, resamples, quantiles, horizon, levels, significance }
    analysis::compare::Comparison { baseline, speed, algorithms, problems, warnings, settings }
    analysis::compare::Standing { algorithm, problems, trials, speed, speed_problems, rough, better, same,
        worse, index }
    analysis::compare::ProblemReport { problem, goal, horizon, algorithms, levels }
    analysis::compare::Outcome { algorithm, batch, trials, trials_without_result, mean, deviation, best,
        median, worst, seconds, t_test, speed, rough, restarted }
    analysis::compare::Restarted { reliable_seconds, band, reliable, pp, pp_reliable, curves }
    analysis::compare::Band { lucky, median, unlucky }
    analysis::compare::Level { level, algorithms }
    analysis::compare::Reached { algorithm, evaluations, rounds, speed_up, work_ratio }
    analysis::restarts::Quantile { probability, weight }
    analysis::study::Study { algorithms, problems, warnings }
    analysis::study::Problem { name, goal, entries }
    analysis::study::Entry { algorithm, batch, trials }
    analysis::study::Moment { seconds, evaluations, loss }
    models::Picture { name, title, svg }
    models::Invocation { name, arguments, options, input, parameters, listing, output, stream, json }
    worker::Config { access, program, work_dir, slots, name, tags, time_limit, idle_timeout, incarnation,
        only_run }
    worker::simulation::Task { job, id, seed, point, directory }
    worker::simulation::Report { result, seconds, stdout, stderr }
    master::Config { dir, listen, advertise, heartbeat_limit, embedded_worker }
    master::SubmitOptions { new_run, accept_changes }
    v1::ClusterSettings { system, slots, max_workers, time_limit_seconds, idle_timeout_seconds, tags,
        arguments, setup, program, access_file, work_dir, start_dir }
    v1::AddClusterRequest { name, settings, dry_run, skip_check }
    v1::AddClusterReply { name, existed, script, command, warnings }
    v1::RemoveClusterRequest { name, cancel_running }
    v1::ClusterList { clusters }
    v1::Cluster { name, settings, removed, allocations, problems, retry_seconds }
    v1::Allocation { name, job, state, detail, joined, cancelled, seconds, log }
    v1::Empty {}
    v1::NamedNumber { name, value }
    v1::Chunk { data }
    v1::FileId { hash }
    v1::File { path, hash, size, executable }
    v1::FileIds { hashes }
    v1::SubmitRequest { job_toml, file_name, default_name, overrides, files, new_run, accept_changes }
    v1::SubmitReply { effect, status }
    v1::SteerRequest { run, action }
    v1::RunName { run }
    v1::RunList { runs }
    v1::RunStatus { run, state, stop_reason, error, strategy, seed, budget, time_limit_seconds, ok, failed,
        running, imported, best, first_failure, elapsed_seconds, deciding_seconds, simulating_seconds, served,
        slots, obstacle, collects, estimate, findings_json, cheap }
    v1::CheapStatus { state, stop_reason, correlation, pairs, ok, failed, running, seconds, first_failure }
    v1::Estimate { repeats, margin }
    v1::Evaluation { id, round, status, objective, feasible, variables_json, outputs, attempts, worker,
        started, seconds, error, cheap }
    v1::EvaluationsRequest { run, after_id }
    v1::EvaluationPage { evaluations, variable_names, output_names, objective_output }
    v1::HistoryRequest { run, after_id, count, log_bytes }
    v1::History { version, evaluations, attempts, open_ids, last_id }
    v1::JobVersion { run_id, revision }
    v1::RunJob { version, job_json }
    v1::LogsRequest { run, id }
    v1::Logs { attempts }
    v1::AttemptLog { attempt, worker, outcome, error, stdout, stderr, directory, evaluation, started,
        seconds }
    v1::Collected { evaluation, files }
    v1::ReadFileRequest { hash, chunk }
    v1::WorkerList { workers }
    v1::WorkerStatus { name, state, slots, busy, tags, ok, failed, seconds_left, reason }
    v1::RotateRequest { client, worker }
    v1::FromWorker { message }
    v1::ToWorker { message }
    v1::AttemptId { run, evaluation, attempt }
    v1::Hello { protocol, version, id, incarnation, name, slots, tags, seconds_left, running, held, only_run }
    v1::Welcome { heartbeat_limit_seconds }
    v1::JobDefinition { run, name, revision, job_json, cheap }
    v1::Assignment { id, seed, point }
    v1::AttemptResult { id, point, failure, outputs, seconds, stdout, stderr, directory }
    v1::Failure { kind, message }
    v1::Receipt { id, unknown, best, unusable }
    v1::RunEnded { run, best }
    v1::CollectRequest { id, files }
}

enums! {
    shared::access::AccessError { Missing(_), Unreadable { path, cause }, Malformed(_) }
    shared::outcome::FailureKind { Launch, Crash, Timeout, Output, LostWorkers }
    shared::rounding::Rounding { Field(_), Decimals(_), Digits(_) }
    shared::space::Axis { Continuous, Ordered { levels }, Unordered { levels } }
    shared::variable::Domain { Real { min, max, log }, Integer { min, max, log }, Choice { choices } }
    shared::job::Goal { Minimize, Maximize }
    shared::job::Objective { Expression(_), Calibration(_) }
    shared::job::Program { Command { arguments, protocol }, Python { file, function, interpreter },
        Builtin { name, options } }
    shared::job::Protocol { Plain, Stream, Dakota { aprepro, responses }, Nomad { responses } }
    shared::job::OutputReader { Regex { pattern, reduce }, Column { name, reduce }, Pointer(_) }
    shared::job::Reduction { First, Last, Min, Max, Sum, Mean }
    shared::job::Keep { All, BestAndFailed, Best, Failed, None }
    shared::placeholders::FillError { Pest { error, at }, UnknownParameter { name, help, at },
        NarrowField { value, at }, Format { placeholder, value, at } }
    formats::dakota::Format { Standard, Aprepro }
    formats::dakota::Value { Real(_), Integer(_), Text(_) }
    formats::dakota::ResultsError { Failed(_), Count { expected, found }, Number { line, cause }, Io(_) }
    formats::nomad::ValuesError { Count { expected, found }, Number { index, cause }, Io(_) }
    formats::number::NumberError { Empty, FieldOverflow(_), NotFinite(_), Comma(_), TrailingText(_),
        Malformed(_) }
    formats::text::Utf16 { LittleEndian, BigEndian }
    formats::pest::template::TemplateError { Header, Unclosed { offset, marker }, Unnamed { offset } }
    formats::pest::control::Transform { None, Log, Fixed, Tied(_) }
    formats::pest::control::Problem { Header, Items(_), Number(_), Transform(_), Repeated(_), Tie(_),
        Lacks(_), External(_, _) }
    formats::pest::instructions::SyntaxProblem { Header, Delimiter(_), UnclosedMarker(_), EmptyMarker,
        Unknown(_), Columns(_), BadStart(_), NotFirst(_), NothingToContinue, Repeated { name, first },
        NoObservations, TooLong }
    formats::pest::instructions::ReadProblem { EmptyOutput, EndOfOutput, NoSuchLine { after }, NoSuchMarker,
        EndOfLine, Backwards(_), BlankColumns, Number(_), TooLong, Io(_) }
    formats::table::TableError { Io(_), Empty, Workbook, NoColumn { wanted, line, found },
        TwoColumns { name, first, second }, NoValues(_), OpenQuote { line }, LongRow { line },
        ExtraCells { line, found, expected }, EmptyCell { line, column }, NotANumber { line, column, text },
        AmbiguousNumber { line, column, text, small, large } }
    formats::terrain::TerrainError { Table(_), Unknown, NoKey(_), BadValue { line, text, expected },
        WrongCount { found, columns, rows }, Size(_, _), Scattered, TwoHeights { line, x, y }, NoData }
    search::findings::Findings { Minima { minima, stopping }, LevelSet(_) }
    search::Observation { Scored(_), Failed }
    search::StopReason { Exhausted, NoAdmissiblePoint, Converged }
    search::Answer { Points(_), Wait, Done(_) }
    search::Verdict { Testing, Trusted, Dismissed(_) }
    search::Dismissal { Fails, Disagrees, TooSlow }
    analysis::progress::Levels { Even, Relative, Given(_) }
    analysis::statistics::Verdict { Better, Same, Worse }
    analysis::advice::Kind { Plain, Constrained, Noisy }
    analysis::restarts::Bound { AtLeast, AtMost, Mixed }
    analysis::study::ReadError { Table(_), NoRows, Unfit { line, column, text, wanted },
        TwoGoals { line, problem } }
    models::ModelError { Option(_), Input { problem, help }, InFile { error, path, line },
        Read { path, error }, Write { path, error }, NotFinite(_), Unsolved(_), Pipe(_) }
    proto::DialError { Unreachable { address, cause }, Refused(_) }
    proto::Refusal { Damaged(_), Address(_), Certificate(_) }
    worker::WorkerError { WorkDir { dir, cause }, Refused(_) }
    master::LockError { Owned { dir, owner }, Busy(_), Io { path, cause } }
    master::StartError { Directory { dir, cause }, Lock(_), Store(_), Credentials(_), Listen(_) }
    master::ClientError { NoRuns(_), NoMaster(_), Access(_), Dial(_), Lock(_), Store(_), Broken(_),
        Refused(_), File { path, cause } }
    master::StoreError { Newer { path, found, known }, Foreign(_), Damaged(_), Full, Closed, Sqlite(_),
        Io(_) }
    dashboard::Error { Client(_), OtherRelease, Drawing(_) }
    dashboard::Logs { Included, LeftOut }
    v1::submit_reply::Effect { Created, Resumed, AlreadyFinished }
    v1::steer_request::Action { Unspecified, Pause, Resume, Cancel }
    v1::from_worker::Message { Hello(_), Heartbeat(_), Result(_), Stopped(_), Goodbye(_) }
    v1::to_worker::Message { Welcome(_), Heartbeat(_), Job(_), Assignment(_), Receipt(_), Stop(_),
        RunEnded(_) }
    v1::failure::Kind { Crash, Launch, Timeout, Output }
}

/// What programs could hand to other threads.
const _: () = {
    const fn send<T: Send>() {}
    const fn share<T: Send + Sync>() {}
    const fn plain<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}

    send::<(search::Search, master::Master, worker::simulation::Runner)>();
    share::<(master::Client, master::ClientError, dashboard::Dashboard, worker::simulation::Runner)>();
    plain::<(shared::job::LoadedJob, shared::scoring::Scorer, shared::placeholders::Filler)>();
    plain::<(search::Tally, search::landscape::Landscape, formats::pest::instructions::Instructions)>();
};
