//! Request routing.

use super::error::{AppError, Result};
use super::guard::Guard;
use super::http::{self, APP_POLICY, HTML, REPORT_POLICY, Request, Response};
use super::job::Jobs;
use super::root::RootDirectory;
use super::task::Task;
use super::{design, upload};
use oxhttp::model::Body;
use serde_json::{Value, json};
use shotcrete::{Design, DesignKey, Project};

const PAGE: &str = include_str!("../../../templates/app/page.html");
const STYLE: &str = include_str!("../../../templates/app/style.css");
const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("../../../templates/app/common.js"),
    include_str!("../../../templates/app/picker.js"),
    include_str!("../../../templates/app/form.js"),
    include_str!("../../../templates/app/job.js"),
    include_str!("../../../templates/app/result.js"),
    include_str!("../../../templates/app/check.js"),
    include_str!("../../../templates/app/drawing.js"),
    include_str!("../../../templates/app/design.js"),
    include_str!("../../../templates/app/project.js"),
    include_str!("../../../templates/app/start.js"),
);

pub struct App {
    guard: Guard,
    keys: Vec<DesignKey>,
    pub jobs: Jobs,
}

impl App {
    pub fn new(guard: Guard, root: RootDirectory) -> Self {
        Self { guard, jobs: Jobs::new(root), keys: Design::keys() }
    }

    pub fn handle_request(&self, request: &mut Request) -> Response {
        let (method, path) = (request.method().clone(), request.uri().path().to_owned());
        let route = path.strip_prefix("/api/");
        let response = self.guard.authorise(request).and_then(|()| match route {
            Some(route) => {
                self.handle_api_call(method.as_str(), route, request).map(|value| http::build_json_response(&value))
            }
            None if method == "GET" => self.serve_file(&path),
            None => Err(AppError::not_found()),
        });
        response.unwrap_or_else(|error| http::build_error_response(error, route.is_some()))
    }

    fn serve_file(&self, path: &str) -> Result<Response> {
        Ok(match path {
            "/" => {
                let mut page = http::build_response(HTML, APP_POLICY, PAGE);
                self.guard.set_cookie(&mut page);
                page
            }
            "/style.css" => http::build_response("text/css; charset=utf-8", APP_POLICY, STYLE),
            "/script.js" => http::build_response("text/javascript; charset=utf-8", APP_POLICY, SCRIPT),
            _ => {
                let name =
                    percent_encoding::percent_decode_str(path.strip_prefix('/').unwrap_or(path)).decode_utf8_lossy();
                let content = Body::from_read(self.jobs.results.open_file(&name)?);
                let content_type = if name.ends_with(".html") { HTML } else { "application/octet-stream" };
                http::build_response(content_type, REPORT_POLICY, content)
            }
        })
    }

    fn handle_api_call(&self, method: &str, route: &str, request: &mut Request) -> Result<Value> {
        let (root, name) =
            (&self.jobs.results.root, http::get_parameter(request, "name").unwrap_or_else(|| ".".into()));
        Ok(match (method, &route.split('/').collect::<Vec<_>>()[..]) {
            ("GET", ["start"]) => json!({
                "folder": root.format_path(),
                "largest_upload": upload::MAX_UPLOAD_BYTES,
                "keys": self.keys,
                "template": Design::TEMPLATE,
                "results": self.jobs.results.list(),
            }),
            ("GET", ["folder"]) => json!(root.list_entries(&name)?),
            ("GET", ["project"]) => json!({ "rounds": Project::open(root.resolve_tree(&name)?)?.round_names()? }),
            ("GET", ["design"]) => json!({ "text": design::read_design(&name, root)? }),
            ("POST", ["design", "decode"]) => {
                json!({ "text": design::decode_design(&http::read_body(request)?, root)? })
            }
            ("POST", ["design", "edit"]) => design::edit_design(http::read_json(request)?, &self.keys),
            ("POST", ["design", "save"]) => json!(design::save_design(http::read_json(request)?, root)?),
            ("POST", ["command"]) => {
                let task: Task = http::read_json(request)?;
                json!(task.format_command_line(&self.jobs.results.find_output_name(&task)))
            }
            ("POST", ["jobs"]) => self.jobs.create_job(http::read_json(request)?)?.get_status(),
            (_, ["jobs", number, step @ ..]) => {
                let job = self.jobs.find_job(number)?;
                match (method, step) {
                    ("GET", []) => {}
                    ("PUT", ["files", field]) => job.receive_upload(field, request.body_mut())?,
                    ("POST", ["start"]) => job.start()?,
                    ("POST", ["cancel"]) => job.stop(AppError::new("The job was cancelled.")),
                    _ => return Err(AppError::not_found()),
                }
                job.get_status()
            }
            _ => return Err(AppError::not_found()),
        })
    }
}
