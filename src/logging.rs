//! Log lines, on stderr.

use std::fmt;
use std::sync::OnceLock;
use std::time::SystemTime;

use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{Layer, filter};

use crate::display::{printable, progress};
use crate::output;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

/// Begins the name of each of our crates.
const OWN: &str = "orebody";

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

/// Whether each line on stderr must be a JSON object.
pub(crate) fn is_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

/// A service says what it does, and when. Other commands only warn, unless a program is reading them.
pub(crate) fn start(format: LogFormat, verbosity: u8, is_service: bool) {
    let _ = FORMAT.set(format);
    let level = match verbosity {
        0 if is_service || is_json() => Level::INFO,
        0 => Level::WARN,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    let asked = std::env::var("RUST_LOG").unwrap_or_default();
    let parsed = targets(&asked, level, verbosity > 0);
    let targets = parsed.clone().unwrap_or_else(|| Targets::new().with_target(OWN, level));
    let most = targets.iter().map(|(_, level)| level).chain(targets.default_level()).max();
    let most = most.unwrap_or(LevelFilter::OFF).max(LevelFilter::ERROR);
    // Whichever module has been asked for, a debug log has its spans, and errors are shown.
    let is_wanted = move |it: &Metadata| match it.target().starts_with(OWN) {
        true if it.is_span() => most >= LevelFilter::DEBUG,
        true if *it.level() == Level::ERROR => true,
        _ => targets.would_enable(it.target(), it.level()),
    };
    tracing_subscriber::registry()
        .with(filter::filter_fn(is_wanted).with_max_level_hint(most))
        .with(Lines { timed: is_service || most >= LevelFilter::DEBUG })
        .init();
    if parsed.is_none() {
        tracing::warn!(
            "RUST_LOG={asked} is ignored\n  write a level, or a list such as orebody_master=debug,h2=info"
        );
    }
}

/// Where `RUST_LOG` names only other crates, orebody keeps its `level`. `-v` wins over a bare level.
fn targets(rust_log: &str, level: Level, is_verbose: bool) -> Option<Targets> {
    let directives: Vec<&str> = rust_log.split(',').map(str::trim).filter(|it| !it.is_empty()).collect();
    let asked: Targets =
        if directives.is_empty() { Targets::new() } else { directives.join(",").parse().ok()? };
    let is_covered = asked.iter().any(|(target, _)| target == OWN)
        || asked.default_level().is_some_and(|default| !is_verbose || default >= level);
    Some(if is_covered { asked } else { asked.with_target(OWN, level) })
}

struct Lines {
    timed: bool,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let (now, mut fields) = (SystemTime::now(), Fields::default());
        let (level, prefix) = match *event.metadata().level() {
            Level::ERROR => ("error", "error: "),
            Level::WARN => ("warning", "warning: "),
            Level::INFO => ("info", ""),
            Level::DEBUG => ("debug", "debug: "),
            Level::TRACE => ("trace", "trace: "),
        };
        fields.0.insert("time".to_owned(), humantime::format_rfc3339_millis(now).to_string().into());
        fields.0.insert("level".to_owned(), level.into());
        let mut of_spans = Map::new();
        for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            of_spans.extend(span.extensions().get::<Fields>().into_iter().flat_map(|it| it.0.clone()));
        }
        fields.0.extend(of_spans.clone());
        event.record(&mut fields);
        if is_json() {
            return output::to_stderr(Value::Object(fields.0));
        }
        let time =
            if self.timed { format!("{} ", humantime::format_rfc3339_seconds(now)) } else { String::new() };
        let pair = |(name, value): (&String, &Value)| match value {
            Value::String(text) => format!("{name}={text}"),
            _ => format!("{name}={value}"),
        };
        let place = of_spans.iter().map(pair).collect::<Vec<_>>().join(" ");
        let place = if place.is_empty() { place } else { format!("[{place}] ") };
        let message = fields.0.get("message").and_then(Value::as_str).unwrap_or_default();
        // At the higher levels, a message says all that its fields do.
        let is_detail = |(name, _): &(&String, &Value)| {
            *event.metadata().level() > Level::INFO
                && *name != "message"
                && event.fields().any(|it| it.name() == *name)
        };
        let details: String = fields.0.iter().filter(is_detail).map(|it| format!(" {}", pair(it))).collect();
        progress::note_above(&printable(&format!("{time}{prefix}{place}{message}{details}")));
    }
}

#[derive(Default)]
struct Fields(Map<String, Value>);

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().to_owned(), value.into());
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.0.insert(field.name().to_owned(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.0.insert(field.name().to_owned(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rust_log_and_the_verbose_flag_combine() {
        let shows = |rust_log, level, target, event| {
            targets(rust_log, level, level == Level::DEBUG).unwrap().would_enable(target, &event)
        };
        assert!(shows("", Level::INFO, "orebody_master::engine", Level::INFO));
        assert!(!shows(" ", Level::INFO, "h2", Level::ERROR));
        assert!(shows("other=trace", Level::INFO, "orebody_worker", Level::INFO));
        assert!(shows("orebody_master=debug, h2=info", Level::WARN, "orebody_master::engine", Level::DEBUG));
        assert!(!shows("orebody_master=debug", Level::WARN, "orebody_worker", Level::INFO));
        assert!(!shows("warn", Level::INFO, "orebody_master", Level::INFO));
        assert!(shows("warn", Level::DEBUG, "orebody_master", Level::DEBUG));
        assert!(targets("orebody=loud", Level::INFO, false).is_none());
    }
}
