//! The master's certificate, tokens and port, which last across restarts, and the access files made of them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use orebody_shared::access::{Access, CLIENT_FILE, SERVER_NAME, Secret, WORKER_FILE};
use serde::{Deserialize, Serialize};

const MASTER_FILE: &str = "master.json";

#[derive(Debug, thiserror::Error)]
pub enum CredentialsError {
    #[error(
        "{} is damaged\n  delete it to get new keys, and give the workers the new {WORKER_FILE}; no result is lost",
        .0.display()
    )]
    Damaged(PathBuf),
    #[error("cannot use {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] rcgen::Error),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Credentials {
    pub certificate: String,
    pub key: Secret,
    pub client_token: Secret,
    pub worker_token: Secret,
    pub port: Option<u16>,
}

impl Credentials {
    pub(crate) fn read_or_make(dir: &Path) -> Result<Self, CredentialsError> {
        let path = dir.join(MASTER_FILE);
        match std::fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|_| CredentialsError::Damaged(path)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Self::make(),
            Err(cause) => Err(CredentialsError::Io { path, cause }),
        }
    }

    /// The certificate is valid from 1975 to 4096, so no wrong clock on a node can spoil it.
    fn make() -> Result<Self, CredentialsError> {
        // As strong as the key exchange. With the default, P-384, a thousand handshakes take seconds.
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?;
        let certificate = rcgen::CertificateParams::new([SERVER_NAME.to_owned()])?.self_signed(&key)?;
        Ok(Self {
            certificate: certificate.pem(),
            key: Secret::new(key.serialize_pem()),
            client_token: new_token(),
            worker_token: new_token(),
            port: None,
        })
    }

    pub(crate) fn damaged(dir: &Path) -> CredentialsError {
        CredentialsError::Damaged(dir.join(MASTER_FILE))
    }

    pub(crate) fn save(&self, dir: &Path, address: &str) -> Result<(), CredentialsError> {
        let access = |token: &Secret| Access {
            address: address.to_owned(),
            certificate: self.certificate.clone(),
            token: token.clone(),
        };
        write_private(dir, MASTER_FILE, self)?;
        write_private(dir, WORKER_FILE, &access(&self.worker_token))?;
        write_private(dir, CLIENT_FILE, &access(&self.client_token))
    }
}

pub(crate) fn new_token() -> Secret {
    Secret::new(rand::random::<[u8; 32]>().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Readers see the old file or the new one, and nobody else sees either.
fn write_private(dir: &Path, name: &str, content: &impl Serialize) -> Result<(), CredentialsError> {
    let path = dir.join(name);
    let write = || {
        let text = serde_json::to_string_pretty(content)? + "\n";
        // Writing nothing lets a master start on a full disk.
        if std::fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
            return Ok(());
        }
        let mut file = tempfile::NamedTempFile::new_in(dir)?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        Ok(())
    };
    write().map_err(|cause| CredentialsError::Io { path, cause })
}
