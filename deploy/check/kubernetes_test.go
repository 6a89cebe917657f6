package check_test

import (
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// manifests is what kustomize builds.
type manifests []runtime.Object

// build decodes strictly, so a misspelt field fails, as does any other kind: a Secret, say.
func build(t *testing.T) (objects manifests) {
	scheme := runtime.NewScheme()
	scheme.AddKnownTypes(apps.SchemeGroupVersion, &apps.Deployment{})
	scheme.AddKnownTypes(autoscaling.SchemeGroupVersion, &autoscaling.HorizontalPodAutoscaler{})
	scheme.AddKnownTypes(batch.SchemeGroupVersion, &batch.Job{}, &batch.CronJob{})
	scheme.AddKnownTypes(core.SchemeGroupVersion, &core.ConfigMap{}, &core.Service{})
	scheme.AddKnownTypes(policy.SchemeGroupVersion, &policy.PodDisruptionBudget{})
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	built := must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(root, "deploy/k8s")))
	for _, resource := range built.Resources() {
		object, _, err := decoder.Decode(must(resource.AsYAML()), nil, nil)
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		objects = append(objects, object)
	}
	return objects
}

func named[T interface{ GetName() string }](t *testing.T, m manifests, name string) (none T) {
	t.Helper()
	for _, object := range m {
		if found, ok := object.(T); ok && found.GetName() == name {
			return found
		}
	}
	t.Fatalf("there is no %T named %s", none, name)
	return none
}

func TestKubernetesServices(t *testing.T) {
	m := build(t)
	for _, name := range []string{"tickmark-ingest", "tickmark-pricer", "tickmark-api"} {
		t.Run(name, func(t *testing.T) {
			deployment := named[*apps.Deployment](t, m, name)
			pod := &deployment.Spec.Template
			c := m.container(t, pod)
			for _, probe := range []*core.Probe{pod.Spec.Containers[0].LivenessProbe, pod.Spec.Containers[0].ReadinessProbe} {
				c.ports, c.probes = append(c.ports, resolve(pod, probe.HTTPGet.Port)), append(c.probes, probe.HTTPGet.Path)
			}
			c.ports = append(c.ports, must(strconv.Atoi(pod.Annotations["prometheus.io/port"])))
			c.probes = append(c.probes, pod.Annotations["prometheus.io/path"])
			c.check(t)

			selects(t, deployment.Spec.Selector.MatchLabels, pod)
			selects(t, named[*policy.PodDisruptionBudget](t, m, name).Spec.Selector.MatchLabels, pod)
			scaler := named[*autoscaling.HorizontalPodAutoscaler](t, m, name).Spec
			if scaler.ScaleTargetRef.Name != name || *scaler.MinReplicas < 2 || deployment.Spec.Replicas != nil {
				t.Errorf("the autoscaler is not alone in keeping two or more: %+v", scaler)
			}
		})
	}
}

func TestKubernetesMigration(t *testing.T) {
	m := build(t)
	m.container(t, &named[*batch.Job](t, m, "tickmark-migrate").Spec.Template).check(t)
}

func TestKubernetesEndOfDay(t *testing.T) {
	m := build(t)
	cron := named[*batch.CronJob](t, m, "tickmark-eod").Spec
	c := m.container(t, &cron.JobTemplate.Spec.Template)
	c.check(t)

	when := strings.Fields(cron.Schedule)
	for _, flag := range []string{"--eod-time=" + when[1] + ":" + when[0], "--eod-zone=" + must(time.LoadLocation(*cron.TimeZone)).String()} {
		if !slices.Contains(c.command, flag) {
			t.Errorf("%v disagrees with the schedule, by which it needs %s", c.command, flag)
		}
	}
	api := &named[*apps.Deployment](t, m, "tickmark-api").Spec.Template
	service := named[*core.Service](t, m, must(url.Parse(c.env["TICKMARK_API_URL"])).Hostname()).Spec
	selects(t, service.Selector, api)
	if port := service.Ports[0]; int(port.Port) != portOf(c.env["TICKMARK_API_URL"]) || resolve(api, port.TargetPort) == 0 {
		t.Errorf("%s does not reach the api through %+v", c.env["TICKMARK_API_URL"], port)
	}
}

func selects(t *testing.T, selector labels.Set, pod *core.PodTemplateSpec) {
	t.Helper()
	if len(selector) == 0 || !selector.AsSelector().Matches(labels.Set(pod.Labels)) {
		t.Errorf("%v does not select %v", selector, pod.Labels)
	}
}

// resolve returns the number of a port that the pod declares, or 0.
func resolve(pod *core.PodTemplateSpec, port intstr.IntOrString) int {
	for _, declared := range pod.Spec.Containers[0].Ports {
		if declared.Name == port.StrVal || declared.ContainerPort == port.IntVal {
			return int(declared.ContainerPort)
		}
	}
	return 0
}

// container gathers a pod's one container from the objects that it refers to.
func (m manifests) container(t *testing.T, pod *core.PodTemplateSpec) *container {
	checkConfinement(t, &pod.Spec)
	spec := &pod.Spec.Containers[0]
	c := &container{command: slices.Concat(spec.Command, spec.Args), env: map[string]string{}, files: map[string]string{}}
	for _, source := range spec.EnvFrom {
		maps.Copy(c.env, named[*core.ConfigMap](t, m, source.ConfigMapRef.Name).Data)
	}
	natsUser := ""
	for _, variable := range spec.Env {
		if c.env[variable.Name] = variable.Value; variable.ValueFrom != nil {
			secret := variable.ValueFrom.SecretKeyRef
			wantDocumented(t, secret.Name, secret.Key)
			if variable.Name == "TICKMARK_NATS_URL" {
				natsUser = secret.Key
			}
		}
	}
	if natsUser != "" {
		wantInbox(t, natsUser, c.env["TICKMARK_NATS_INBOX_PREFIX"])
	}
	for _, mount := range spec.VolumeMounts {
		volume := pod.Spec.Volumes[slices.IndexFunc(pod.Spec.Volumes, func(v core.Volume) bool { return v.Name == mount.Name })]
		if volume.Secret != nil {
			wantDocumented(t, volume.Secret.SecretName, "tokens.yaml")
			c.files[mount.MountPath+"/tokens.yaml"] = ""
			continue
		}
		for name, text := range named[*core.ConfigMap](t, m, volume.ConfigMap.Name).Data {
			c.files[mount.MountPath+"/"+name] = text
		}
	}
	return c
}

func wantDocumented(t *testing.T, secret, key string) {
	_, rest, _ := strings.Cut(read("docs/deployment.md"), "| `"+secret+"` |")
	if row, _, _ := strings.Cut(rest, "\n"); !strings.Contains(row, "`"+key+"`") {
		t.Errorf("the deployment page does not ask for %s in the Secret %s", key, secret)
	}
}

// checkConfinement wants the restricted Pod Security Standard, a read-only root and bounded resources.
func checkConfinement(t *testing.T, pod *core.PodSpec) {
	c := &pod.Containers[0]
	for what, holds := range map[string]bool{
		"has one container, of the image": len(pod.Containers) == 1 && strings.HasPrefix(c.Image, "tickmark:"),
		"is not root":                     *pod.SecurityContext.RunAsNonRoot,
		"has the default seccomp profile": pod.SecurityContext.SeccompProfile.Type == core.SeccompProfileTypeRuntimeDefault,
		"cannot gain privileges":          !*c.SecurityContext.AllowPrivilegeEscalation,
		"drops every capability":          slices.Equal(c.SecurityContext.Capabilities.Drop, []core.Capability{"ALL"}),
		"has a read-only root":            *c.SecurityContext.ReadOnlyRootFilesystem,
		"has no Kubernetes token":         !*pod.AutomountServiceAccountToken,
		"asks for processor and memory":   !c.Resources.Requests.Cpu().IsZero() && !c.Resources.Requests.Memory().IsZero(),
		"has a limit on memory":           !c.Resources.Limits.Memory().IsZero(),
	} {
		if !holds {
			t.Errorf("it is not so that %v %s", c.Command, what)
		}
	}
}
