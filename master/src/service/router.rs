//! Passes each call to the service that its path names. tonic's own router would add axum to the build.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{Request, Response};
use tonic::server::NamedService;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tower::util::BoxCloneSyncService;
use tower::{Service, ServiceExt, service_fn};

type Route = BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>;

#[derive(Default)]
pub(super) struct Router(HashMap<&'static str, Route>);

impl Router {
    pub(super) fn add<S>(
        mut self,
        service: S,
        guard: impl Interceptor + Clone + Send + Sync + 'static,
    ) -> Self
    where
        S: Service<Request<Body>, Response = Response<Body>, Error = Infallible, Future: Send>,
        S: NamedService + Clone + Send + Sync + 'static,
    {
        let guarded = InterceptedService::new(Route::new(service), guard);
        self.0.insert(S::NAME, Route::new(guarded.map_response(|response| response.map(Body::new))));
        self
    }

    pub(super) fn into_service(self) -> Route {
        let routes = Arc::new(self.0);
        Route::new(service_fn(move |request: Request<Body>| {
            let route = request.uri().path().split('/').nth(1).and_then(|name| routes.get(name)).cloned();
            async move {
                match route {
                    Some(route) => route.oneshot(request).await,
                    None => Ok(Status::unimplemented("this master has no such service").into_http()),
                }
            }
        }))
    }
}
