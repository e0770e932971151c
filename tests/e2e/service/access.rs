//! TLS and tokens, tried on a master of the test's own.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use orebody_proto::v1::{self, control_client::ControlClient, from_worker, work_client::WorkClient};
use orebody_proto::{Connection, dial};
use orebody_shared::access::{Access, AccessSource, SERVER_NAME};
use tonic::Code;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tonic_reflection::pb::v1 as reflection;

use super::lab::Lab;
use crate::harness::assert_mentions;

const CLIENT: &str = "orebody-runs/client.json";
const WORKER: &str = "orebody-runs/worker.json";

fn access(lab: &Lab, file: &str) -> Access {
    AccessSource { path: lab.path(file), address: None }.read().unwrap()
}

async fn connect(lab: &Lab, file: &str) -> Connection {
    dial(&access(lab, file)).await.unwrap()
}

#[test]
fn access_files_are_private_and_stay_valid_across_restarts() {
    let lab = Lab::open("evaluations = 2", "");
    let master = lab.master(&[]);
    for file in [CLIENT, WORKER, "orebody-runs/master.json", "orebody-runs/runs.db"] {
        assert_eq!(lab.path(file).metadata().unwrap().permissions().mode() & 0o777, 0o600, "{file}");
    }
    lab.write("copies/client.json", lab.read(CLIENT));
    lab.write("copies/worker.json", format!("\u{feff}{}", lab.read(WORKER).replace('\n', "\r\n")));
    master.kill();
    let _master = lab.master(&[]);
    let _worker = lab.worker("a", 1, &["--access", "copies/worker.json"]);
    assert_eq!(
        lab.json(&["submit", "lab.toml", "--wait", "--access", "copies/client.json"])["state"],
        "finished"
    );
}

#[test]
fn each_token_opens_only_its_own_door() {
    let lab = Lab::open("evaluations = 2", "");
    let _master = lab.master(&[]);
    lab.ok(&["submit", "lab.toml"]);
    let commands = [
        "submit lab.toml",
        "cancel lab",
        "status",
        "export lab",
        "logs lab 1",
        "workers",
        "backup b.db",
        "rotate-tokens",
        "cluster list",
    ];
    for command in commands {
        let arguments: Vec<&str> = command.split(' ').chain(["--access", WORKER]).collect();
        assert_mentions(&lab.fails(1, &arguments), &["worker's token cannot", "client.json"]);
    }
    assert_mentions(&lab.fails(1, &["worker", "--access", CLIENT]), &["not for workers", "worker.json"]);
    assert_eq!(lab.status()["state"], "running");
}

#[test]
fn a_wrong_token_or_another_masters_certificate_is_refused() {
    let (lab, other) = (Lab::open("", ""), Lab::open("", ""));
    let _masters = (lab.master(&[]), other.master(&[]));
    for (command, file) in [("status", CLIENT), ("worker", WORKER)] {
        let (ours, theirs) = (access(&lab, file), access(&other, file));
        let mixed = [
            (Access { token: theirs.token, ..ours.clone() }, "refuses this token"),
            (Access { certificate: theirs.certificate, ..ours }, "belongs to another master"),
        ];
        for (access, refusal) in mixed {
            lab.write("mixed.json", serde_json::to_string(&access).unwrap());
            assert_mentions(&lab.fails(1, &[command, "--access", "mixed.json"]), &[refusal]);
        }
    }
}

#[tokio::test]
async fn no_token_and_plain_text_are_refused() {
    let lab = Lab::open("", "");
    let _master = lab.master(&[]);
    let Access { address, certificate, .. } = access(&lab, CLIENT);
    let tls =
        ClientTlsConfig::new().ca_certificate(Certificate::from_pem(certificate)).domain_name(SERVER_NAME);
    let endpoint = Endpoint::from_shared(format!("https://{address}")).unwrap().tls_config(tls).unwrap();
    let channel = endpoint.connect().await.unwrap();
    let refusals = [
        ControlClient::new(channel.clone()).list_runs(v1::Empty {}).await.unwrap_err(),
        WorkClient::new(channel.clone()).fetch_file(v1::FileId::default()).await.unwrap_err(),
        HealthClient::new(channel).check(HealthCheckRequest::default()).await.unwrap_err(),
    ];
    assert!(refusals.iter().all(|refusal| refusal.code() == Code::Unauthenticated), "{refusals:?}");

    let mut plain = TcpStream::connect(&address).unwrap();
    plain.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").unwrap();
    let mut answer = Vec::new();
    let _ = plain.read_to_end(&mut answer);
    const TLS_ALERT: u8 = 21;
    assert!(answer.first().is_none_or(|&byte| byte == TLS_ALERT), "{answer:?}");
}

#[test]
fn silent_connections_are_dropped_and_disturb_no_worker() {
    let lab = Lab::open("evaluations = 4", "");
    let (_master, worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    let address = access(&lab, CLIENT).address;
    let silent: Vec<TcpStream> = (0..200).map(|_| TcpStream::connect(&address).unwrap()).collect();
    lab.ok(&["submit", "lab.toml", "--wait"]);
    for mut connection in silent {
        connection.set_read_timeout(Some(std::time::Duration::from_secs(200))).unwrap();
        assert_eq!(connection.read(&mut [0]).unwrap(), 0);
    }
    assert!(!worker.stderr().contains("waiting for the master"));
}

#[tokio::test]
async fn health_and_reflection_answer() {
    let lab = Lab::open("", "");
    let _master = lab.master(&[]);
    let health = HealthClient::new(connect(&lab, WORKER).await).check(HealthCheckRequest::default()).await;
    assert_eq!(health.unwrap().into_inner().status(), ServingStatus::Serving);
    let list = reflection::server_reflection_request::MessageRequest::ListServices(String::new());
    let request = reflection::ServerReflectionRequest { host: String::new(), message_request: Some(list) };
    let mut client =
        reflection::server_reflection_client::ServerReflectionClient::new(connect(&lab, CLIENT).await);
    let mut answers = client.server_reflection_info(tokio_stream::once(request)).await.unwrap().into_inner();
    assert_mentions(&format!("{:?}", answers.message().await), &["orebody.v1.Control", "orebody.v1.Work"]);
}

#[tokio::test]
async fn bad_messages_get_errors_and_the_master_goes_on() {
    let lab = Lab::open("evaluations = 2", "");
    let _master = lab.master(&[]);
    let mut work = WorkClient::new(connect(&lab, WORKER).await);
    let sound =
        v1::Hello { protocol: orebody_proto::PROTOCOL, id: "id".into(), slots: 1, ..Default::default() };
    for (hello, refusal) in [
        (
            v1::Hello { protocol: 999, version: "9.0.0".into(), ..sound.clone() },
            "(orebody 9.0.0, protocol 999) cannot work",
        ),
        (v1::Hello { slots: 0, ..sound }, "slots"),
    ] {
        let status =
            work.join(tokio_stream::once(from_worker::Message::Hello(hello).into())).await.unwrap_err();
        assert_mentions(status.message(), &[refusal]);
    }
    let mut control = ControlClient::new(connect(&lab, CLIENT).await);
    let job =
        |job_toml: String| v1::SubmitRequest { job_toml, default_name: "job".into(), ..Default::default() };
    let needs_a_file = job(lab.read("lab.toml"));
    assert_eq!(control.submit(needs_a_file).await.unwrap_err().code(), Code::InvalidArgument);
    let too_large = job(" ".repeat(orebody_proto::MAX_MESSAGE_BYTES + 1));
    assert_eq!(control.submit(too_large).await.unwrap_err().code(), Code::OutOfRange);
    assert_eq!(lab.json(&["run", "lab.toml"])["state"], "finished");
}

#[test]
fn rotation_locks_old_copies_out_and_loses_no_simulation() {
    let lab = Lab::new("evaluations = 2\nbatch = 2", "");
    let master = lab.master(&[]);
    lab.write("old-client.json", lab.read(CLIENT));
    lab.write("copy.json", lab.read(WORKER));
    let (_near, mut far) = (lab.worker("near", 1, &[]), lab.worker("far", 1, &["--access", "copy.json"]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(2);
    lab.ok(&["rotate-tokens"]);
    far.wait_for_log("refuses this token");
    lab.write("copy.json", lab.read(WORKER));
    lab.finish(2);
    lab.assert_each_started_once(2);
    master.kill();
    let _master = lab.master(&[]);
    assert_mentions(&lab.fails(1, &["status", "--access", "old-client.json"]), &["refuses this token"]);
}

#[test]
fn tokens_stay_out_of_logs_arguments_and_simulations() {
    let lab = Lab::new("evaluations = 1", "");
    lab.write(
        "hook",
        r#"{ env; cat parameters.json "/proc/$PPID/cmdline" "/proc/$PPID/environ"; } > "$LAB/seen""#,
    );
    let (master, worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    let submitted = lab.ok(&["submit", "lab.toml"]);
    lab.finish(1);
    assert_mentions(&lab.read("seen"), &["NODE=a"]);
    let seen = [
        lab.read("seen"),
        master.stderr(),
        worker.stderr(),
        submitted.stderr,
        lab.read("orebody-runs/runs.db-wal"),
    ]
    .concat();
    assert!([CLIENT, WORKER].iter().all(|file| !seen.contains(access(&lab, file).token.expose())));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_may_speak_the_plain_protocol() {
    let lab = Lab::new("evaluations = 1", "");
    let _master = lab.master(&[]);
    lab.ok(&["submit", "lab.toml"]);
    let (sender, outbound) = tokio::sync::mpsc::unbounded_channel();
    let hello =
        v1::Hello { protocol: orebody_proto::PROTOCOL, id: "a".into(), slots: 1, ..Default::default() };
    sender.send(from_worker::Message::Hello(hello).into()).unwrap();
    let mut work = WorkClient::new(connect(&lab, WORKER).await);
    let outbound = tokio_stream::wrappers::UnboundedReceiverStream::new(outbound);
    let mut orders = work.join(outbound).await.unwrap().into_inner();
    loop {
        match orders.message().await.unwrap().unwrap().message.unwrap() {
            v1::to_worker::Message::Job(job) => assert_mentions(&job.job_json, &["./simulate"]),
            v1::to_worker::Message::Assignment(v1::Assignment { id, point, .. }) => {
                let outputs = vec![v1::NamedNumber { name: "objective".into(), value: 2.5 }];
                let result = v1::AttemptResult { id, point, outputs, ..Default::default() };
                sender.send(from_worker::Message::Result(result).into()).unwrap();
            }
            v1::to_worker::Message::Receipt(_) => break,
            _ => {}
        }
    }
    assert_eq!(lab.status()["best"]["outputs"]["objective"], 2.5);
}
