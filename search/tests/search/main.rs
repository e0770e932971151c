//! Tests through the public interface. Those in `conformance` run over every strategy in the table.

mod auto;
mod cheap;
mod composite;
mod conformance;
mod driver;
mod fronts;
mod level_sets;
mod methods;
mod options;
mod quality;
mod stand_ins;
mod study;
mod variables;
