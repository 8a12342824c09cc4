# Health checks, actions and diff rules for Argo CD, as values for the argo-cd Helm chart.
# argocd-cm-patch.yaml holds the same entries; change both.
configs:
  cm:
    resource.customizations.health.rolesync.dev_OrgConnection: &health |
      local deleting = obj.metadata.deletionTimestamp ~= nil

      local function health(status, message)
        if deleting then
          return { status = status, message = message, deletionMessage = message }
        end
        return { status = status, message = message }
      end

      -- A condition about an earlier generation says nothing about this one.
      local current = {}
      local status = obj.status or {}
      if status.observedGeneration == obj.metadata.generation then
        for _, condition in ipairs(status.conditions or {}) do
          if condition.observedGeneration == obj.metadata.generation then
            current[condition.type] = condition
          end
        end
      end

      local function isTrue(name)
        return current[name] ~= nil and current[name].status == "True"
      end

      local function words(name)
        return current[name].reason .. ": " .. (current[name].message or "")
      end

      -- Suspended comes last, so that a pause never hides a fault.
      if isTrue("Stalled") then
        return health("Degraded", words("Stalled"))
      elseif current.Ready ~= nil and not isTrue("Ready") then
        return health("Progressing", words("Ready"))
      elseif deleting then
        return health("Progressing", "Waiting for Rolesync to finish the deletion")
      elseif current.Ready == nil then
        return health("Progressing", "Waiting for Rolesync to look at this generation")
      elseif isTrue("Suspended") then
        return health("Suspended", words("Suspended"))
      end
      return health("Healthy", words("Ready"))
    resource.customizations.health.rolesync.dev_ClusterOrgConnection: *health
    resource.customizations.health.rolesync.dev_OrgRole: *health
    resource.customizations.health.rolesync.dev_OrgUser: *health
    resource.customizations.health.rolesync.dev_UserRoleBinding: *health
    resource.customizations.health.rolesync.dev_UserBlock: *health
    resource.customizations.health.rolesync.dev_ClusterUserBlock: *health
    resource.customizations.health.rolesync.dev_OrgGroup: *health
    resource.customizations.health.rolesync.dev_GroupRoleBinding: *health
    resource.customizations.health.rolesync.dev_OrgRoleSet: *health

    # An OrgGroup has no actions: it reaches no backend.
    resource.customizations.actions.rolesync.dev_OrgConnection: &actions |
      discovery.lua: |
        local value = (obj.metadata.annotations or {})["rolesync.dev/paused"]
        local paused = value ~= nil and value ~= "false"
        return {
          ["pause"] = { disabled = paused },
          ["resume"] = { disabled = not paused },
          ["check-now"] = { disabled = false },
        }
      definitions:
        - name: pause
          action.lua: |
            obj.metadata.annotations = obj.metadata.annotations or {}
            obj.metadata.annotations["rolesync.dev/paused"] = "true"
            return obj
        - name: resume
          action.lua: |
            local annotations = obj.metadata.annotations or {}
            annotations["rolesync.dev/paused"] = nil
            -- Argo CD would take an empty table for "unchanged".
            if next(annotations) == nil then
              obj.metadata.annotations = nil
            end
            return obj
        - name: check-now
          action.lua: |
            local os = require("os")
            obj.metadata.annotations = obj.metadata.annotations or {}
            obj.metadata.annotations["rolesync.dev/reconcile-at"] = os.date("!%Y-%m-%dT%H:%M:%SZ")
            return obj
    resource.customizations.actions.rolesync.dev_ClusterOrgConnection: *actions
    resource.customizations.actions.rolesync.dev_OrgRole: *actions
    resource.customizations.actions.rolesync.dev_OrgUser: *actions
    resource.customizations.actions.rolesync.dev_UserRoleBinding: *actions
    resource.customizations.actions.rolesync.dev_GroupRoleBinding: *actions
    resource.customizations.actions.rolesync.dev_OrgRoleSet: *actions

    # A block cannot be paused.
    resource.customizations.actions.rolesync.dev_UserBlock: &blockActions |
      discovery.lua: |
        return { ["check-now"] = { disabled = false } }
      definitions:
        - name: check-now
          action.lua: |
            local os = require("os")
            obj.metadata.annotations = obj.metadata.annotations or {}
            obj.metadata.annotations["rolesync.dev/reconcile-at"] = os.date("!%Y-%m-%dT%H:%M:%SZ")
            return obj
    resource.customizations.actions.rolesync.dev_ClusterUserBlock: *blockActions

    # With ServerSideApply=true, Argo CD would take a default inside a reference or selector for a difference.
    # Only the default values are ignored, so any other value still shows.
    resource.customizations.ignoreDifferences.rolesync.dev_UserRoleBinding: &defaults |
      jqPathExpressions:
        - .spec.connectionRef.kind | select(. == "OrgConnection")
        - .spec.connectionRef.name | select(. == "default")
        - .spec.connectionSelector.kind | select(. == "OrgConnection")
        - .spec.roleRef.kind | select(. == "OrgRole")
    resource.customizations.ignoreDifferences.rolesync.dev_OrgRole: *defaults
    resource.customizations.ignoreDifferences.rolesync.dev_OrgUser: *defaults
    resource.customizations.ignoreDifferences.rolesync.dev_GroupRoleBinding: *defaults
    resource.customizations.ignoreDifferences.rolesync.dev_OrgRoleSet: *defaults
